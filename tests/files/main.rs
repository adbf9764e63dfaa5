//! The file layer, tested on small files that the tests build themselves.

mod arrays;
mod atomic;
mod damage;
mod metadata;
mod pictures;
mod psf;
mod support;
mod tiffs;
