// A whole workgroup serves a start, which keeps the device busy when starts are few and long.

var<workgroup> shares: array<vec4f, TEAM>;
var<workgroup> subtotals: array<vec4f, 8>;
var<workgroup> verdict: u32;

fn sync() {
    storageBarrier();
}

fn anyone(condition: bool) -> bool {
    if member == 0u {
        verdict = u32(condition);
    }
    return workgroupUniformLoad(&verdict) != 0u;
}

fn if_alone(condition: bool) -> bool {
    return true;
}

fn combine(a: vec4f, b: vec4f, kind: u32) -> vec4f {
    return select(select(a + b, a * b, kind == 1u), max(a, b), kind == 2u);
}

fn team_reduce(own: vec4f, kind: u32) -> vec4f {
    shares[member] = own;
    workgroupBarrier();
    if member < 8u {
        var subtotal = own;
        for (var other = member + 8u; other < TEAM; other += stride(8u)) {
            subtotal = combine(subtotal, shares[other], kind);
        }
        subtotals[member] = subtotal;
    }
    workgroupBarrier();
    var total = subtotals[0];
    for (var other = 1u; other < 8u; other += stride(1u)) {
        total = combine(total, subtotals[other], kind);
    }
    return total;
}
