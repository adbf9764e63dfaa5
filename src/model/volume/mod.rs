//! The model for counted light: a fluorescence stack, or as a stack of one plane, a star field or a few photons.
//!
//! ```text
//! minimise  KL(d, Tx + b + haze) + μ Σ (Lx)² / (x + ε)   over x ≥ 0
//! ```
//!
//! The counts `d` are shifted so that their variance is in proportion to them, `b` is the background, and `L` the
//! Laplacian. The second term is Good's roughness in second order: it smooths the dark, and lets the bright be sharp.
//! The haze is free light that is smooth across each plane. It stands for what lies above and below a wide-field stack.
//!
//! Relaxed Douglas–Rachford solves it on a periodic grid, with a state `s` for each of `Tx`, `x` and `Lx`:
//!
//! ```text
//! z_d = prox of the fit at s_d              (z_x, z_v) = prox of the roughness at (s_x, s_v)
//! W   = FFT(2z_d − s_d)                     P = FFT(ρ_x (2z_x − s_x) + ρ_v L(2z_v − s_v))
//! X   = (P + ρ_d (1 − U) T* W) / (ρ_d (1 − U)|T|² + ρ_x + ρ_v L²)
//! s_d += λ (IFFT((1 − U) T X + U W) − z_d)  s_x += λ (x − z_x)   s_v += λ (Lx − z_v)
//! ```
//!
//! `U` is the haze's share of each frequency.

pub mod block;
pub mod microscope;
pub mod problem;
pub mod terms;
