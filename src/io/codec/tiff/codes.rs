//! The values that some fields take.

/// Values of the photometric interpretation field.
pub mod photometric {
    pub const WHITE_IS_ZERO: u64 = 0;
    pub const BLACK_IS_ZERO: u64 = 1;
    pub const RGB: u64 = 2;
    pub const PALETTE: u64 = 3;
    pub const CMYK: u64 = 5;
    pub const YCBCR: u64 = 6;
}

/// Values of the compression field.
pub mod compression {
    pub const NONE: u64 = 1;
    pub const FAX4: u64 = 4;
    pub const JPEG: u64 = 7;
    pub const ZSTANDARD: u64 = 50_000;
}

/// Values of the extra samples field.
pub mod extra {
    pub const UNSPECIFIED: u64 = 0;
    pub const PREMULTIPLIED_ALPHA: u64 = 1;
    pub const STRAIGHT_ALPHA: u64 = 2;
}
