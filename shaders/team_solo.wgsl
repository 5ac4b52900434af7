// One invocation serves a start, so there is nothing to wait for or to combine.

fn sync() {}

fn anyone(condition: bool) -> bool {
    return condition;
}

fn if_alone(condition: bool) -> bool {
    return condition;
}

fn team_reduce(own: vec4f, kind: u32) -> vec4f {
    return own;
}
