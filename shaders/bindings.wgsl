// The buffers that every kernel sees. Upper-case constants that no file here defines, and the
// structs Run, Report, Command, State and Outcome, are generated from their Rust twins.

@group(0) @binding(0) var<uniform> run_buffer: Run;
// Bounds, ranges and the problem's data.
@group(0) @binding(1) var<storage, read> data: array<f32>;
// From the host, and to it.
@group(0) @binding(2) var<storage, read> orders: array<u32>;
@group(0) @binding(3) var<storage, read_write> results: array<u32>;
// Binding 4 holds each slot's vectors, which never leave the device; a `cells_` file declares it.
@group(0) @binding(5) var<storage, read_write> counters: array<atomic<u32>, 2>;
// The operands and results of tiled products, which `product.wgsl` computes between the parts.
@group(0) @binding(6) var<storage, read_write> panels: array<f32>;

// A copy of `run_buffer`. The software adapter reads a uniform lane by lane once it is in a branch.
// What decides whether a team meets must be read from `run_buffer`, which is known to be uniform.
var<private> run: Run;

// Records of `words` words are interleaved eight at a time, so that neighbouring invocations and
// the host's SIMD lanes both touch neighbouring words.
fn word_of(entry: u32, word: u32, words: u32) -> u32 {
    return ((entry / 8u) * words + word) * 8u + entry % 8u;
}

fn panel_cell(at: u32) -> u32 {
    return (place_in_round / BLOCK * PANEL_WORDS + at) * BLOCK + place_in_round % BLOCK;
}

fn panel_load(at: u32) -> f32 {
    return panels[panel_cell(at)];
}

fn panel_store(at: u32, value: f32) {
    panels[panel_cell(at)] = value;
}

fn ordered(at: u32) -> f32 {
    return bitcast<f32>(orders[at]);
}

fn answer(at: u32, value: f32) {
    if speaks() {
        results[at] = bitcast<u32>(value);
    }
}

// Proof for the host that this invocation ran to its end. A driver that cuts loops short gets the
// count wrong, and killed work leaves the last round's stamp.
fn stamp(at: u32, extra: u32) {
    var count = u32(!is_whole_team());
    for (var left = run.canary; left != 0u; left >>= 1u) {
        count += 1u;
    }
    if speaks() {
        var so_far = run.stamp;
        if !is_first_part() {
            so_far = results[at];
        }
        results[at] = so_far + count + extra;
    }
}

// An evaluation is split into parts at its tiled products, and where its loops are too long for one dispatch.
fn is_first_part() -> bool {
    return PARTS == 1u || run_buffer.part == 0u;
}

fn is_last_part() -> bool {
    return PARTS == 1u || run_buffer.part == PARTS - 1u;
}
