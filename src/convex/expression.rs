//! One element of a node, in the variables of a cone program.

/// A sum of multiples of variables, a constant, and multiples of squares.
#[derive(Clone, Default)]
pub struct Expression {
    /// A variable may come several times.
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
    /// Each is a place among the program's squared expressions, and its weight.
    pub squares: Vec<(usize, f64)>,
}

impl Expression {
    pub fn constant(constant: f64) -> Self {
        Self {
            constant,
            ..Self::default()
        }
    }

    pub fn variable(index: usize) -> Self {
        Self {
            terms: vec![(index, 1.0)],
            ..Self::default()
        }
    }

    pub fn is_constant(&self) -> bool {
        self.terms.is_empty() && self.squares.is_empty()
    }

    /// Adds `factor` times `other`.
    pub fn add(&mut self, factor: f64, other: &Self) {
        if factor != 0.0 {
            let scaled = |&(index, own): &(usize, f64)| (index, factor * own);
            self.terms.extend(other.terms.iter().map(scaled));
            self.squares.extend(other.squares.iter().map(scaled));
            self.constant += factor * other.constant;
        }
    }

    pub fn sum<'a>(parts: impl IntoIterator<Item = (f64, &'a Self)>) -> Self {
        let mut sum = Self::default();
        parts
            .into_iter()
            .for_each(|(factor, own)| sum.add(factor, own));
        sum.merged()
    }

    pub fn times(&self, factor: f64) -> Self {
        Self::sum([(factor, self)])
    }

    pub fn minus(&self, other: &Self) -> Self {
        Self::sum([(1.0, self), (-1.0, other)])
    }

    /// With each variable and each square once.
    fn merged(mut self) -> Self {
        for list in [&mut self.terms, &mut self.squares] {
            list.sort_by_key(|own| own.0);
            list.dedup_by(|next, kept| {
                kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
                next.0 == kept.0
            });
            list.retain(|own| own.1 != 0.0);
        }
        self
    }

    /// The same without its squares.
    pub fn linear(&self) -> Self {
        Self {
            terms: self.terms.clone(),
            constant: self.constant,
            squares: vec![],
        }
    }

    /// The value of its linear part.
    pub fn at(&self, variables: &[f64]) -> f64 {
        self.constant
            + self
                .terms
                .iter()
                .map(|&(index, own)| own * variables[index])
                .sum::<f64>()
    }
}
