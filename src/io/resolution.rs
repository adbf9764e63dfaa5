//! The physical size of a picture's pixels.

/// Pixels per unit of length, across and down.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Resolution {
    pub density: [f64; 2],
    pub unit: Unit,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unit {
    /// The densities give only the pixels' aspect ratio, or the unit is recorded elsewhere.
    Unspecified,
    Inch,
    Centimetre,
}

impl Resolution {
    /// `None` for the placeholders that writers put in when they know no resolution.
    pub fn new(density: [f64; 2], unit: Unit) -> Option<Self> {
        let usable = density.iter().all(|density| density.is_finite() && *density > 0.0);
        (usable && (density, unit) != ([1.0; 2], Unit::Unspecified)).then_some(Self { density, unit })
    }

    pub fn from_per_metre(density: [u32; 2]) -> Option<Self> {
        Self::new(density.map(|density| f64::from(density) / 100.0), Unit::Centimetre)
    }

    /// Whole pixels per metre, if the unit is known and they fit.
    pub fn per_metre(self) -> Option<[u32; 2]> {
        match self.unit {
            Unit::Unspecified => None,
            Unit::Inch => self.whole(1.0 / 0.0254),
            Unit::Centimetre => self.whole(100.0),
        }
    }

    /// The densities times `factor` as positive integers, if they fit.
    pub fn whole<T: TryFrom<u64>>(self, factor: f64) -> Option<[T; 2]> {
        let [x, y] = self.density.map(|density| (density * factor).round() as u64);
        (x > 0 && y > 0).then_some([x.try_into().ok()?, y.try_into().ok()?])
    }
}

/// A length in a unit as OME or ImageJ spells it, if it is a usable one.
pub(super) fn micrometres(length: f64, unit: &str) -> Option<f64> {
    let factor = match unit.trim() {
        "pm" => 1e-6,
        "Å" => 1e-4,
        "nm" => 1e-3,
        "µm" | "μm" | "um" | "micron" | "microns" | r"\u00B5m" => 1.0,
        "mm" => 1e3,
        "cm" => 1e4,
        "m" => 1e6,
        _ => return None,
    };
    Some(length * factor).filter(|length| length.is_finite() && *length > 0.0)
}
