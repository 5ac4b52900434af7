// A slot with few words is copied into registers for the length of a dispatch.

const IN_REGISTERS = true;

var<private> held: array<f32, WORDS>;

fn load(at: u32) -> f32 {
    return held[at];
}

fn store(at: u32, value: f32) {
    held[at] = value;
}

fn open_slot() {
    for (var at = 0u; at < KEPT_WORDS; at++) {
        held[at] = cells[cell(at)];
    }
}

fn close_slot() {
    for (var at = 0u; at < KEPT_WORDS; at++) {
        cells[cell(at)] = held[at];
    }
}
