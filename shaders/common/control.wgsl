// The loop's state, as the passes that only read it see it.

@group(0) @binding(2) var<uniform> control: Control;

fn current_step() -> Step {
    return steps[control.iteration % MAX_BATCH];
}
