//! The number types that files store samples in.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Unsigned,
    Signed,
    Float,
}

/// An integer of 1, 2, 4 or 8 bytes, or a float of 2, 4 or 8.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct SampleType {
    kind: Kind,
    size: usize,
}

impl SampleType {
    pub const U8: Self = Self { kind: Kind::Unsigned, size: 1 };
    pub const U16: Self = Self { kind: Kind::Unsigned, size: 2 };
    pub const F16: Self = Self { kind: Kind::Float, size: 2 };
    pub const F32: Self = Self { kind: Kind::Float, size: 4 };

    pub fn new(kind: Kind, size: usize) -> Option<Self> {
        (matches!(size, 2 | 4 | 8) || (size == 1 && kind != Kind::Float)).then_some(Self { kind, size })
    }

    /// The integer type of the same size with the other sign.
    pub fn flipped(self) -> Self {
        Self { kind: if self.kind == Kind::Signed { Kind::Unsigned } else { Kind::Signed }, ..self }
    }

    pub fn kind(self) -> Kind {
        self.kind
    }

    /// The bytes in a sample.
    pub fn size(self) -> usize {
        self.size
    }

    pub fn is_float(self) -> bool {
        self.kind == Kind::Float
    }

    /// The value that stands for white.
    pub fn full_scale(self) -> f64 {
        let unsigned_max = u64::MAX >> (64 - 8 * self.size);
        match self.kind {
            Kind::Unsigned => unsigned_max as f64,
            Kind::Signed => (unsigned_max >> 1) as f64,
            Kind::Float => 1.0,
        }
    }

    /// The sample that `bytes` start with, in the machine's byte order.
    #[inline]
    pub fn load(self, bytes: &[u8]) -> f64 {
        fn first<T: bytemuck::Pod>(bytes: &[u8]) -> T {
            bytemuck::pod_read_unaligned(&bytes[..size_of::<T>()])
        }
        match (self.kind, self.size) {
            (Kind::Unsigned, 1) => first::<u8>(bytes).into(),
            (Kind::Unsigned, 2) => first::<u16>(bytes).into(),
            (Kind::Unsigned, 4) => first::<u32>(bytes).into(),
            (Kind::Unsigned, _) => first::<u64>(bytes) as f64,
            (Kind::Signed, 1) => first::<i8>(bytes).into(),
            (Kind::Signed, 2) => first::<i16>(bytes).into(),
            (Kind::Signed, 4) => first::<i32>(bytes).into(),
            (Kind::Signed, _) => first::<i64>(bytes) as f64,
            (Kind::Float, 2) => half::f16::from_bits(first(bytes)).into(),
            (Kind::Float, 4) => first::<f32>(bytes).into(),
            (Kind::Float, _) => first(bytes),
        }
    }

    /// Appends the nearest value of this type, little-endian.
    #[inline]
    pub fn store(self, value: f64, bytes: &mut Vec<u8>) {
        // Casts saturate and truncate, so adding a half both clips and rounds.
        let rounded = value + 0.5_f64.copysign(value);
        match (self.kind, self.size) {
            (Kind::Unsigned, 1) => bytes.push(rounded as u8),
            (Kind::Unsigned, 2) => bytes.extend((rounded as u16).to_le_bytes()),
            (Kind::Unsigned, 4) => bytes.extend((rounded as u32).to_le_bytes()),
            (Kind::Unsigned, _) => bytes.extend((rounded as u64).to_le_bytes()),
            (Kind::Signed, 1) => bytes.extend((rounded as i8).to_le_bytes()),
            (Kind::Signed, 2) => bytes.extend((rounded as i16).to_le_bytes()),
            (Kind::Signed, 4) => bytes.extend((rounded as i32).to_le_bytes()),
            (Kind::Signed, _) => bytes.extend((rounded as i64).to_le_bytes()),
            (Kind::Float, 2) => bytes.extend(half::f16::from_f64(value).to_le_bytes()),
            (Kind::Float, 4) => bytes.extend((value as f32).to_le_bytes()),
            (Kind::Float, _) => bytes.extend(value.to_le_bytes()),
        }
    }
}

impl fmt::Display for SampleType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = match self.kind {
            Kind::Unsigned => "",
            Kind::Signed => " signed",
            Kind::Float => " float",
        };
        write!(formatter, "{}-bit{kind}", 8 * self.size)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    pub const NATIVE: Self = if cfg!(target_endian = "big") { Self::Big } else { Self::Little };

    /// Rewrites numbers of `size` bytes from this order into `target`.
    pub fn convert(self, target: Self, bytes: &mut [u8], size: usize) {
        if self != target && size > 1 {
            bytes.chunks_exact_mut(size).for_each(<[u8]>::reverse);
        }
    }

    /// The unsigned number in at most eight bytes.
    pub fn number(self, bytes: &[u8]) -> u64 {
        let append = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        match self {
            Self::Little => bytes.iter().rev().fold(0, append),
            Self::Big => bytes.iter().fold(0, append),
        }
    }
}
