// A data matrix times the operands of many entries. Each invocation keeps a tile of ROWS rows and
// STARTS entries in registers. `multiply`, which does that, is generated with its sums written out.
//
// A long row is split into segments, each with invocations and a place in the panel of its own. A
// second dispatch adds their sums up in a fixed order, so the result does not depend on the batch.

// The twin of `Tiling` in `src/gpu/shader/protocol.rs`.
struct Tiling {
    first: u32,
    start_tiles: u32,
    row_tiles: u32,
    columns: u32,
    matrix: u32,
    operand: u32,
    result: u32,
    panel_words: u32,
    segments: u32,
    adds_up: u32,
}

// Panels are interleaved 32 at a time, as `panel_cell` in `bindings.wgsl` has them.
const BLOCK = 32u;
const BLOCK_QUADS = BLOCK / 4u;

@group(0) @binding(0) var<uniform> tiling: Tiling;
// The matrix lies tile by tile, and within a tile column by column.
@group(0) @binding(1) var<storage, read> data: array<vec4f>;
@group(0) @binding(6) var<storage, read_write> panels: array<vec4f>;

// Adds the later segments' tiles to the first's, which begins at `result`. They lie `apart` quads apart.
fn add_up(result: u32, apart: u32) {
    for (var quad = 0u; quad < ROWS * STARTS / 4u; quad++) {
        let at = result + quad / (STARTS / 4u) * BLOCK_QUADS + quad % (STARTS / 4u);
        var sum = vec4f();
        for (var segment = 0u; segment < tiling.segments; segment++) {
            sum += panels[at + segment * apart];
        }
        panels[at] = sum;
    }
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) grid: vec3u) {
    let tile = id.y * grid.x * WORKGROUP + id.x;
    // Neighbouring invocations share their rows, and read neighbouring words of the panels.
    let result_tile = tile / tiling.start_tiles;
    let row_tile = result_tile % tiling.row_tiles;
    let segment = result_tile / tiling.row_tiles;
    let entry = tiling.first + tile % tiling.start_tiles * STARTS;
    if segment >= select(tiling.segments, 1u, tiling.adds_up != 0u) {
        return;
    }
    let panel = entry / BLOCK * tiling.panel_words * BLOCK_QUADS + entry % BLOCK / 4u;
    let result = panel + (tiling.result + result_tile * ROWS) * BLOCK_QUADS;
    if tiling.adds_up != 0u {
        add_up(result, tiling.row_tiles * ROWS * BLOCK_QUADS);
        return;
    }
    let first_column = segment * tiling.columns / tiling.segments;
    multiply(
        (tiling.matrix + (row_tile * tiling.columns + first_column) * ROWS) / 4u,
        panel + (tiling.operand + first_column) * BLOCK_QUADS,
        result,
        (segment + 1u) * tiling.columns / tiling.segments - first_column,
    );
}
