// One invocation serves a start, so there is nothing to wait for or to combine.

fn sync() {}

fn team_reduce(own: vec4f, kind: u32) -> vec4f {
    return own;
}
