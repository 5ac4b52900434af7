//! The elementwise operations, and what each means in f64.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Neg,
    Square,
    Sqrt,
    Exp,
    Log,
    Log1p,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Abs,
    Sign,
    Floor,
    /// Halves go to the even side.
    Round,
    Expm1,
    Log2,
    Log10,
    Cbrt,
    Asinh,
    Acosh,
    Atanh,
    Erf,
    Erfc,
    Softplus,
    Sigmoid,
    /// Its operand, with no derivative.
    Detach,
}

impl Unary {
    /// Whether it takes a processor one instruction or so, where the others take a polynomial or a root.
    pub fn is_arithmetic(self) -> bool {
        matches!(
            self,
            Self::Neg | Self::Square | Self::Abs | Self::Sign | Self::Detach
        )
    }

    /// The operations that a formula calls by name, each with its spellings between spaces.
    pub const NAMED: [(&str, Self); 30] = [
        ("negative", Self::Neg),
        ("square", Self::Square),
        ("sqrt", Self::Sqrt),
        ("cbrt", Self::Cbrt),
        ("exp", Self::Exp),
        ("expm1", Self::Expm1),
        ("log", Self::Log),
        ("log1p", Self::Log1p),
        ("log2", Self::Log2),
        ("log10", Self::Log10),
        ("sin", Self::Sin),
        ("cos", Self::Cos),
        ("tan", Self::Tan),
        ("asin arcsin", Self::Asin),
        ("acos arccos", Self::Acos),
        ("atan arctan", Self::Atan),
        ("sinh", Self::Sinh),
        ("cosh", Self::Cosh),
        ("tanh", Self::Tanh),
        ("asinh arcsinh", Self::Asinh),
        ("acosh arccosh", Self::Acosh),
        ("atanh arctanh", Self::Atanh),
        ("abs absolute fabs", Self::Abs),
        ("sign", Self::Sign),
        ("floor", Self::Floor),
        ("round rint", Self::Round),
        ("erf", Self::Erf),
        ("erfc", Self::Erfc),
        ("softplus", Self::Softplus),
        ("sigmoid expit", Self::Sigmoid),
    ];

    pub fn apply(self, a: f64) -> f64 {
        match self {
            Self::Neg => -a,
            Self::Square => a * a,
            Self::Sqrt => a.sqrt(),
            Self::Exp => a.exp(),
            Self::Log => a.ln(),
            Self::Log1p => a.ln_1p(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Abs => a.abs(),
            Self::Sign if a == 0.0 => 0.0,
            Self::Sign => a.signum(),
            Self::Floor => a.floor(),
            Self::Round => a.round_ties_even(),
            Self::Expm1 => a.exp_m1(),
            Self::Log2 => a.log2(),
            Self::Log10 => a.log10(),
            Self::Cbrt => a.cbrt(),
            Self::Asinh => libm::asinh(a),
            Self::Acosh => libm::acosh(a),
            Self::Atanh => libm::atanh(a),
            Self::Erf => libm::erf(a),
            Self::Erfc => libm::erfc(a),
            Self::Softplus => a.max(0.0) + (-a.abs()).exp().ln_1p(),
            Self::Sigmoid if a < 0.0 => a.exp() / (1.0 + a.exp()),
            Self::Sigmoid => 1.0 / (1.0 + (-a).exp()),
            Self::Detach => a,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    /// A product in which zero beats infinity and NaN, so an unused branch cannot spoil a gradient.
    MulOrZero,
    Div,
    Pow,
    Atan2,
    Hypot,
    Min,
    Max,
    /// Comparisons give 1 or 0.
    Less,
    LessEqual,
    Equal,
}

impl Binary {
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::MulOrZero if a == 0.0 || b == 0.0 => 0.0,
            Self::Mul | Self::MulOrZero => a * b,
            Self::Div => a / b,
            Self::Pow => a.powf(b),
            Self::Atan2 => a.atan2(b),
            Self::Hypot => a.hypot(b),
            Self::Min | Self::Max if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Less => f64::from(a < b),
            Self::LessEqual => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
        }
    }
}
