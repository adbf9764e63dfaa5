// Ends an iteration: adds up the tiles' sums, records them for the host, and applies the stop test.
// Once that passes, every later dispatch returns at once, so the count is exact for any batch size.

@group(0) @binding(2) var<storage, read_write> control: Control;
@group(0) @binding(18) var<storage, read> partial_sums: array<vec4f>;

@compute @workgroup_size(256)
fn main(@builtin(local_invocation_index) rank: u32) {
    var own = vec4f();
    for (var index = rank; index < frame.partial_count; index += 256u) {
        own += partial_sums[index];
    }
    let primal = workgroup_sum(rank, own.xy);
    workgroupBarrier();
    let dual = workgroup_sum(rank, own.zw);
    if rank != 0u {
        return;
    }
    control.heartbeat++;
    if control.stopped == 0u {
        let slot = control.iteration % MAX_BATCH;
        let scalars = steps[slot];
        let tested = primal + scalars.stop_dual_share * dual;
        control.sums[slot] = vec4f(primal, dual);
        control.stopped = u32(tested.x <= scalars.stop_absolute + scalars.stop_relative * tested.y);
        control.iteration++;
    }
}
