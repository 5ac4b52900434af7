// A slot with many words stays in the buffer.

const IN_REGISTERS = false;

@group(0) @binding(4) var<storage, read_write> cells: array<f32>;

// Where word `at` of the slot lies in `cells`. Neighbouring invocations touch neighbouring words:
// those of the next slot, or in a team the next words of the same slot.
fn cell(at: u32) -> u32 {
    if TEAM == 1u {
        return (slot / BLOCK * SLOT_WORDS + at) * BLOCK + slot % BLOCK;
    }
    return slot * SLOT_WORDS + at;
}

fn load(at: u32) -> f32 {
    return cells[cell(at)];
}

fn store(at: u32, value: f32) {
    cells[cell(at)] = value;
}

fn open_slot() {}

fn close_slot() {}
