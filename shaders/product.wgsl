// A data matrix times the operands of many entries. Each invocation keeps a tile of ROWS rows and
// STARTS entries in registers. `multiply`, which does that, is generated with its sums written out.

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
}

// Panels are interleaved 32 at a time, as `panel_cell` in `bindings.wgsl` has them.
const BLOCK = 32u;
const BLOCK_QUADS = BLOCK / 4u;

@group(0) @binding(0) var<uniform> tiling: Tiling;
// The matrix lies tile by tile, and within a tile column by column.
@group(0) @binding(1) var<storage, read> data: array<vec4f>;
@group(0) @binding(6) var<storage, read_write> panels: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) grid: vec3u) {
    let tile = id.y * grid.x * WORKGROUP + id.x;
    // Neighbouring invocations share their rows, and read neighbouring words of the panels.
    let row_tile = tile / tiling.start_tiles;
    let entry = tiling.first + tile % tiling.start_tiles * STARTS;
    if row_tile >= tiling.row_tiles {
        return;
    }
    let panel = entry / BLOCK * tiling.panel_words * BLOCK_QUADS + entry % BLOCK / 4u;
    multiply(
        (tiling.matrix + row_tile * tiling.columns * ROWS) / 4u,
        panel + tiling.operand * BLOCK_QUADS,
        panel + (tiling.result + row_tile * ROWS) * BLOCK_QUADS,
    );
}
