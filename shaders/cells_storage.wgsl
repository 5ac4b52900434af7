// A slot with many words stays in the buffer.

const IN_REGISTERS = false;

fn load(at: u32) -> f32 {
    return cells[cell(at)];
}

fn store(at: u32, value: f32) {
    cells[cell(at)] = value;
}

fn open_slot() {}

fn close_slot() {}
