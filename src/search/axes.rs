//! The coordinates in which a front is measured and its points are spaced.

/// An objective that comes this near to zero, beside its greatest value, has no useful logarithm there.
const VANISHING: f64 = 1e-12;
/// It is then shifted by this share of its greatest value, which leaves it six decades.
const SHIFT: f64 = 1e-6;

#[derive(Clone, Copy, Default)]
pub enum Axis {
    #[default]
    Plain,
    /// The logarithm of the user's value plus `shift`. `sign` turns that value into a minimised one.
    Logarithmic { sign: f64, shift: f64 },
}

/// Inlined, it would be computed for plain axes too, and then discarded.
#[inline(never)]
#[cold]
fn logarithm(value: f64) -> f64 {
    value.max(f64::MIN_POSITIVE).ln()
}

impl Axis {
    /// For minimised values from `ends[0]` to `ends[1]`; `None` if the user's go below zero.
    pub fn logarithmic(sign: f64, ends: [f64; 2]) -> Option<Self> {
        let least = (sign * ends[0]).min(sign * ends[1]);
        let greatest = (sign * ends[0]).max(sign * ends[1]);
        let shift = if least > VANISHING * greatest {
            0.0
        } else {
            SHIFT * greatest
        };
        (least >= -VANISHING * greatest && greatest > 0.0)
            .then_some(Self::Logarithmic { sign, shift })
    }

    /// It rises with the minimised value.
    pub fn coordinate(self, value: f64) -> f64 {
        match self {
            Self::Plain => value,
            Self::Logarithmic { sign, shift } => sign * logarithm(sign * value + shift),
        }
    }

    pub fn value(self, coordinate: f64) -> f64 {
        match self {
            Self::Plain => coordinate,
            Self::Logarithmic { sign, shift } => sign * ((sign * coordinate).exp() - shift),
        }
    }

    /// The change in the value for each unit of the coordinate.
    pub fn slope(self, coordinate: f64) -> f64 {
        match self {
            Self::Plain => 1.0,
            Self::Logarithmic { sign, .. } => (sign * coordinate).exp(),
        }
    }
}
