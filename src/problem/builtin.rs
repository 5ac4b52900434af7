//! The paper's eighteen benchmark problems, as ordinary problem files.

macro_rules! files {
    ($($name:literal)*) => { [$(($name, include_str!(concat!("builtin/", $name, ".toml")))),*] };
}

/// Names and texts, in the order of the paper's tables.
pub const ALL: [(&str, &str); 18] = files!(
    "JOS1" "Lov1" "SLC2" "SP1" "AP3" "Far1" "FF1" "Hil1" "Lov3"
    "Lov4" "MLF2" "MMR1" "MMR5" "MOP2" "MOP3" "SK2" "SLC1" "VU1"
);

pub fn find(name: &str) -> Option<(&'static str, &'static str)> {
    ALL.into_iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(name))
}
