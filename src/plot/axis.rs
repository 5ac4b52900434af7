//! An axis's range and ticks.

/// `value` to about six digits, as people would write it.
pub fn short_number(value: f64) -> String {
    let trim = |text: &str| {
        if text.contains('.') {
            text.trim_end_matches('0').trim_end_matches('.')
        } else {
            text
        }
        .to_owned()
    };
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) {
        let decimals = (5.0 - value.abs().max(1e-4).log10().floor()).max(0.0) as usize;
        return trim(&format!("{:.decimals$}", value + 0.0));
    }
    let text = format!("{value:.5e}");
    text.split_once('e')
        .map_or(text.clone(), |(digits, power)| {
            format!("{}e{power}", trim(digits))
        })
}

/// A log axis too short for this many round values is nearly linear, and gets linear ticks.
const FEWEST_TICKS: usize = 3;

/// Maps values to shares of an axis's length.
pub struct Scale {
    logarithmic: bool,
    low: f64,
    high: f64,
}

impl Scale {
    pub fn covering(values: impl Iterator<Item = f64>, logarithmic: bool) -> Self {
        let values = values
            .map(|value| if logarithmic { value.log10() } else { value })
            .filter(|value| value.is_finite());
        let (low, high) = values
            .map(|value| (value, value))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
            .unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let margin = if high > low {
            (0.04 * high - 0.04 * low).max(1e-14 * size)
        } else {
            0.1 * size
        };
        let margin = if margin > 1e-300 { margin } else { 1.0 };
        Self {
            logarithmic,
            low: (low - margin).max(f64::MIN / 2.0),
            high: (high + margin).min(f64::MAX / 2.0),
        }
    }

    pub fn share(&self, value: f64) -> f64 {
        (if self.logarithmic {
            value.log10()
        } else {
            value
        } - self.low)
            / (self.high - self.low)
    }

    /// Round values within the range, with their labels.
    pub fn ticks(&self) -> Vec<(f64, String)> {
        if !self.logarithmic {
            return self.linear_ticks();
        }
        let decades = self.high - self.low;
        let multiples: &[f64] = if decades < 0.8 {
            &[1.0, 1.2, 1.5, 2.0, 3.0, 5.0, 7.0]
        } else if decades < 3.0 {
            &[1.0, 2.0, 5.0]
        } else {
            &[1.0]
        };
        let powers = (self.low.floor() as i32..=self.high.ceil() as i32)
            .step_by((decades / 8.0).ceil().max(1.0) as usize);
        let values = powers.flat_map(|power| {
            multiples
                .iter()
                .map(move |multiple| multiple * 10f64.powi(power))
        });
        let within = values.filter(|&value| (0.0..=1.0).contains(&self.share(value)));
        let ticks: Vec<_> = within.map(|value| (value, short_number(value))).collect();
        if ticks.len() >= FEWEST_TICKS {
            return ticks;
        }
        Self {
            logarithmic: false,
            low: 10f64.powf(self.low),
            high: 10f64.powf(self.high),
        }
        .linear_ticks()
    }

    fn linear_ticks(&self) -> Vec<(f64, String)> {
        let size = self.low.abs().max(self.high.abs());
        // Long labels need more room.
        let rough = (self.high - self.low)
            / if size > 1e4 * (self.high - self.low) {
                4.0
            } else {
                8.0
            };
        let unit = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|multiple| multiple * unit)
            .find(|&step| step >= rough)
            .unwrap_or(10.0 * unit);
        let power = (step * 1.01).log10().floor();
        let label = |value: f64| match value {
            0.0 => "0".to_owned(),
            _ if (1e-3..1e7).contains(&size) => format!("{value:.*}", (-power).max(0.0) as usize),
            _ => format!(
                "{value:.*e}",
                ((value.abs() * 1.01).log10().floor() - power).max(0.0) as usize
            ),
        };
        let values = (0..12).map(|k| ((self.low / step).ceil() + f64::from(k)) * step);
        values
            .take_while(|&value| value <= self.high)
            .map(|value| (value, label(value)))
            .collect()
    }
}
