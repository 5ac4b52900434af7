// The invocations that serve one start are its team. One of the `team_` files gives `sync` and
// `team_reduce`. Every member gets the same bits from a reduction, so all take the same branches.
//
// Barriers and shuffles must be reached in control flow that a compiler can prove uniform. So a
// branch with one of them inside tests `anyone(c)`, also from those files. That is true if c is for
// any team that must keep step with this one, and a team for which it is not must come to no harm inside.
// `if_alone(c)` spares the vote: it is c for a team of one, and true for any other.

// Whether a loop that screens trials is left at its head. In a lane that has left one at its end,
// SwiftShader overwrites what was loaded from a buffer while the other lanes go on.
const ENDS_AT_HEAD = SCREENINGS > 0u && !IN_REGISTERS && TEAM == 1u;

var<private> slot: u32;
// Which entry of the host's list this invocation serves. It may lie past the end of the list.
var<private> place_in_round: u32;
// This invocation's place in the team that serves the slot.
var<private> member: u32;

// Returns whether this invocation has anything to do, if only to keep its neighbours company.
// `workgroup` comes apart from the rest, since a compiler takes a struct to be as divergent as any member.
fn enter(workgroup: u32, invocation: Invocation) -> bool {
    run = run_buffer;
    member = invocation.index % TEAM;
    join_team(invocation);
    let first_in_workgroup = run_buffer.first + workgroup * (WORKGROUP / TEAM);
    place_in_round = first_in_workgroup + invocation.index / TEAM;
    return first_in_workgroup < run_buffer.entries && if_alone(place_in_round < run.entries);
}

// The step of a loop over a vector. Unless the slot is in registers, a compiler cannot foresee it, and
// so cannot unroll the loop. That would gain nothing, and make compiling many times slower.
fn stride(elements: u32) -> u32 {
    return select(elements + run.zero, elements, IN_REGISTERS);
}

// Whether this team has an entry. Only in a subgroup does one without it stay.
fn is_present() -> bool {
    return TEAM == 1u || TEAM == WORKGROUP || place_in_round < run.entries;
}

// Whether this member writes what its team has to tell the host.
fn speaks() -> bool {
    return member == 0u && is_present();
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
