//! The file layer, tested on small files that the tests build themselves.

mod arrays;
mod atomic;
mod damage;
mod fits;
mod jpegs;
mod metadata;
mod pictures;
mod psf;
mod stacks;
mod support;
mod tiffs;
