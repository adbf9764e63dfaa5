//! The few vector operations that the iterations share.

/// A closure `|x, out|` that overwrites `out`.
pub(super) type Map<'a> = Box<dyn Fn(&[f64], &mut [f64]) + 'a>;

pub(super) fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

/// `y += factor · x`
pub(super) fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += factor * x;
    }
}

/// `out = x − y`
pub(super) fn subtract(x: &[f64], y: &[f64], out: &mut [f64]) {
    for ((out, x), y) in out.iter_mut().zip(x).zip(y) {
        *out = x - y;
    }
}

pub(super) fn scale(x: &mut [f64], factor: f64) {
    for x in x {
        *x *= factor;
    }
}

/// A variable under relaxation and inertia.
#[derive(Clone, Debug)]
pub(super) struct Inertial {
    pub current: Vec<f64>,
    /// Where the next step starts.
    pub extrapolated: Vec<f64>,
    /// Where the last step started, which its residual needs.
    pub origin: Vec<f64>,
}

impl Inertial {
    /// Starts at rest: the previous point equals the first.
    pub fn new(start: Vec<f64>) -> Self {
        Self { extrapolated: start.clone(), origin: start.clone(), current: start }
    }

    /// Relaxes towards `target`, then extrapolates. Returns the squared norms of the move and of the
    /// new point.
    pub fn advance(&mut self, target: &[f64], lambda: f64, next_alpha: f64) -> (f64, f64) {
        std::mem::swap(&mut self.origin, &mut self.extrapolated);
        let (mut change, mut norm) = (0.0, 0.0);
        for (i, current) in self.current.iter_mut().enumerate() {
            let new = lambda * target[i] + (1.0 - lambda) * self.origin[i];
            let moved = new - *current;
            *current = new;
            self.extrapolated[i] = new + next_alpha * moved;
            change += moved * moved;
            norm += new * new;
        }
        (change, norm)
    }
}
