//! Numbers written with a currency sign or as per cent.

use crate::formula::is_minus;

const CURRENCIES: &str = "$€£¥￥₹₩₽₺₪₫₴₦₱฿";
pub const PER_CENT: char = '%';

fn is_unit(c: char) -> bool {
    c == PER_CENT || CURRENCIES.contains(c)
}

/// A cell such as `-$1,234.50`, `100,00 €` or `5%`.
pub struct Amount {
    /// The cell without its unit.
    pub number: String,
    pub unit: char,
}

impl Amount {
    pub fn of(cell: &str) -> Option<Self> {
        let unit = cell.chars().find(|&c| is_unit(c))?;
        let (mut before, after) = cell.split_once(unit)?;
        if unit == '$' {
            // As in `US$` and `R$`.
            before = before.trim_end_matches(|c: char| c.is_ascii_uppercase());
        }
        let [before, after] = [before, after].map(str::trim);
        let is_sign = |text: &str| text.chars().all(|c| "+-()".contains(c) || is_minus(c));
        let is_at_an_end = is_sign(before) || is_sign(after);
        let number = [before, after].concat();
        // Accounts put a loss in brackets.
        let number = match number.strip_prefix('(').and_then(|n| n.strip_suffix(')')) {
            Some(loss) => format!("-{}", loss.trim()),
            None => number,
        };
        let is_foreign = |c: char| is_unit(c) || (c.is_alphabetic() && !"eE".contains(c));
        let is_figure =
            number.contains(|c: char| c.is_ascii_digit()) && !number.contains(is_foreign);
        // `$000` heads a column of thousands.
        (is_at_an_end && is_figure && number != "000").then_some(Self { number, unit })
    }

    /// What the cell stands for, given the value of its `number`.
    pub fn value(&self, number: f64) -> f64 {
        if self.unit != PER_CENT {
            return number;
        }
        // Dividing by 100 would round a second time, and 0.7% would not equal 0.007.
        format!("{number}e-2").parse().unwrap_or(number)
    }
}

/// A quick test that is false for a line without any unit.
pub fn may_have_unit(line: &str) -> bool {
    !line.is_ascii() || line.contains('$') || line.contains(PER_CENT)
}
