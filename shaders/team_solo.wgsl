// One invocation serves a start, so there is nothing to wait for or to combine.

fn sync() {}

fn team_sum(own: vec4f) -> vec4f {
    return own;
}

fn team_product(own: vec4f) -> vec4f {
    return own;
}

fn team_max(own: vec4f) -> vec4f {
    return own;
}
