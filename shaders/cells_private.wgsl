// A member with few words copies them into registers for the length of a dispatch. `open_slot` and
// `close_slot` are generated, as one call below for each four words.

const IN_REGISTERS = true;

@group(0) @binding(4) var<storage, read_write> cells: array<vec4f>;

var<private> held: array<f32, WORDS>;

fn load(at: u32) -> f32 {
    return held[at];
}

fn store(at: u32, value: f32) {
    held[at] = value;
}

// Neighbouring invocations touch neighbouring cells.
fn cell(quad: u32) -> u32 {
    let owner = slot * TEAM + member;
    return (owner / 8u * (SLOT_WORDS / 4u) + quad) * 8u + owner % 8u;
}

fn open_quad(quad: u32) {
    let words = cells[cell(quad)];
    held[4u * quad] = words.x;
    held[4u * quad + 1u] = words.y;
    held[4u * quad + 2u] = words.z;
    held[4u * quad + 3u] = words.w;
}

fn close_quad(quad: u32) {
    cells[cell(quad)] = vec4(held[4u * quad], held[4u * quad + 1u], held[4u * quad + 2u], held[4u * quad + 3u]);
}
