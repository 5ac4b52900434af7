// A member with few words copies them into registers for the length of a dispatch.

const IN_REGISTERS = true;

var<private> held: array<f32, WORDS>;

fn load(at: u32) -> f32 {
    return held[at];
}

fn store(at: u32, value: f32) {
    held[at] = value;
}

fn open_slot() {
    for (var j = member; j < N; j += TEAM) {
        for (var at = j; at < MEMORY; at += PLACES) {
            held[at] = cells[cell(at)];
        }
    }
    for (var at = MEMORY; at < SCRATCH; at++) {
        held[at] = cells[cell(at)];
    }
}

fn close_slot() {
    for (var j = member; j < N; j += TEAM) {
        for (var at = j; at < MEMORY; at += PLACES) {
            cells[cell(at)] = held[at];
        }
    }
    for (var at = MEMORY; at < SCRATCH; at++) {
        cells[cell(at)] = held[at];
    }
}
