//! Splits a formula into tokens, reading typeset signs as their plain forms.

use std::ops::Range;

use super::mistake::Mistake;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    Number(f64),
    Name(&'a str),
    Sign(&'static str),
    /// A label, without its quotes.
    Text(&'a str),
    End,
}

/// Longer spellings come first.
const SIGNS: [&str; 26] = [
    "**", "//", "<=", ">=", "==", "!=", "+", "-", "*", "/", "@", "^", "<", ">", "(", ")", "[", "]",
    ",", ":", ".", "=", "%", "&", "|", "~",
];

/// Whether `c` is a minus sign or a dash that papers and spreadsheets print in place of one.
pub fn is_minus(c: char) -> bool {
    matches!(
        c,
        '\u{2010}'..='\u{2014}' | '\u{2212}' | '\u{fe63}' | '\u{ff0d}'
    )
}

fn typeset_sign(c: char) -> Option<&'static str> {
    match c {
        '×' | '·' | '⋅' | '∗' | '∙' => Some("*"),
        '÷' | '∕' => Some("/"),
        '≤' | '⩽' | '≦' => Some("<="),
        '≥' | '⩾' | '≧' => Some(">="),
        '≠' => Some("!="),
        _ => is_minus(c).then_some("-"),
    }
}

fn superscript(c: char) -> Option<f64> {
    "²³⁴"
        .chars()
        .position(|known| known == c)
        .map(|i| i as f64 + 2.0)
}

fn number_length(text: &str) -> usize {
    let digits = text
        .find(|c: char| !c.is_ascii_digit() && c != '.')
        .unwrap_or(text.len());
    let Some(exponent) = text[digits..].strip_prefix(['e', 'E']) else {
        return digits;
    };
    let unsigned = exponent.strip_prefix(|c| c == '+' || c == '-' || is_minus(c));
    let unsigned = unsigned.unwrap_or(exponent);
    let rest = unsigned.trim_start_matches(|c: char| c.is_ascii_digit());
    if rest.len() < unsigned.len() {
        text.len() - rest.len()
    } else {
        digits
    }
}

pub fn tokens(text: &str) -> Result<Vec<(Token<'_>, Range<usize>)>, Mistake> {
    let mut tokens = Vec::new();
    let mut at = 0;
    while let Some(c) = text[at..].chars().next() {
        let rest = &text[at..];
        let mut span = at..at + c.len_utf8();
        let digits = rest.strip_prefix('.').unwrap_or(rest);
        if digits.starts_with(|c: char| c.is_ascii_digit()) {
            span.end = at + number_length(rest);
            let spelling = &text[span.clone()];
            let value = spelling
                .replace(is_minus, "-")
                .parse()
                .ok()
                .filter(|v: &f64| v.is_finite());
            let bad = || Mistake::new(span.clone(), format!("`{spelling}` is not a finite number"));
            tokens.push((Token::Number(value.ok_or_else(bad)?), span.clone()));
        } else if c.is_alphabetic() || c == '_' {
            let ends = |c: char| !(c.is_alphanumeric() || c == '_') || superscript(c).is_some();
            span.end = at + rest.find(ends).unwrap_or(rest.len());
            tokens.push((Token::Name(&text[span.clone()]), span.clone()));
        } else if c == '\'' || c == '"' {
            let unclosed = || {
                Mistake::new(
                    span.clone(),
                    "this quote is never closed; a transpose is written `.T`",
                )
            };
            let (label, _) = rest[1..].split_once(c).ok_or_else(unclosed)?;
            span.end += label.len() + 1;
            tokens.push((Token::Text(label), span.clone()));
        } else if c == '#' {
            span.end = at + rest.find('\n').unwrap_or(rest.len());
        } else if let Some(sign) = SIGNS.into_iter().find(|sign| rest.starts_with(sign)) {
            span.end = at + sign.len();
            tokens.push((
                Token::Sign(if sign == "**" { "^" } else { sign }),
                span.clone(),
            ));
        } else if let Some(sign) = typeset_sign(c) {
            tokens.push((Token::Sign(sign), span.clone()));
        } else if let Some(power) = superscript(c) {
            tokens.extend([
                (Token::Sign("^"), span.clone()),
                (Token::Number(power), span.clone()),
            ]);
        } else if !c.is_whitespace() && c != '\u{200b}' {
            let message = format!("`{}` has no meaning in a formula", c.escape_debug());
            return Err(Mistake::new(span, message));
        }
        at = span.end;
    }
    tokens.push((Token::End, at..at));
    Ok(tokens)
}
