// The invocations that serve one start are its team. One of the `team_` files gives `sync` and
// `team_reduce`. Every member gets the same bits from a reduction, so all take the same branches.

var<private> slot: u32;
// This invocation's place in the team that serves the slot.
var<private> member: u32;

// Returns which entry of the host's list this invocation serves.
fn enter(invocation: Invocation) -> u32 {
    run = run_buffer;
    member = invocation.index % TEAM;
    // Unless the slot is in registers, a start that the compiler cannot foresee keeps it from
    // unrolling the loops over vectors, which would make compiling slow for no gain.
    if !IN_REGISTERS {
        member += run.zero;
    }
    join_team(invocation);
    return invocation.workgroup.x * (WORKGROUP / TEAM) + invocation.index / TEAM;
}

// The variable at place j of this member's vectors.
fn position(j: u32) -> u32 {
    return select(j, member + j * TEAM, IN_REGISTERS);
}

// A member's last register may lie past the variables. It then acts as one that is fixed at zero.
fn exists(j: u32) -> bool {
    return !IN_REGISTERS | (j < N / TEAM) | (position(j) < N);
}

// Whether this member must store the scalars that its whole team knows.
fn keeps_scalars() -> bool {
    return IN_REGISTERS || member == 0u;
}

fn team_sum(own: vec4f) -> vec4f {
    return team_reduce(own, 0u);
}

fn team_product(own: vec4f) -> vec4f {
    return team_reduce(own, 1u);
}

fn team_max(own: vec4f) -> vec4f {
    return team_reduce(own, 2u);
}
