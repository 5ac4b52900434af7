// A few neighbouring lanes of a subgroup serve a start. Each holds its own variables in registers,
// so there is nothing to wait for. In a loop over the variables, j is a place among those registers.

struct Invocation {
    @builtin(local_invocation_index) index: u32,
    @builtin(subgroup_invocation_id) lane: u32,
    @builtin(subgroup_size) lanes: u32,
}

var<private> first_lane: u32;
var<private> subgroup_lanes: u32;
var<private> team_in_workgroup: u32;

fn join_team(invocation: Invocation) {
    first_lane = invocation.lane - member;
    subgroup_lanes = invocation.lanes;
    team_in_workgroup = invocation.index / TEAM;
}

fn from_member(value: f32, other: u32) -> f32 {
    return subgroupShuffle(value, first_lane + other);
}

// Nothing promises that neighbouring invocations are neighbouring lanes, so the stamp checks it. A
// shuffle past the end of a subgroup may wrap round and pass that test, so the size is tested too.
fn is_whole_team() -> bool {
    let own = f32(place_in_round + run.torn * member);
    return (combined(f32(from_member(own, 0u) == own), 0u) == f32(TEAM)) & (subgroup_lanes >= TEAM);
}

// The word that lies `shift` variables on from this member's word `at`; `shift` is less than TEAM.
fn shifted(at: u32, shift: u32) -> f32 {
    return from_member(select(load(at), load(at + 1u), member < shift), (member + shift) % TEAM);
}

fn sync() {}

var<workgroup> votes: array<u32, WORKGROUP / TEAM>;

// Compilers do not take a subgroup's vote for uniform, so the whole workgroup votes. That costs
// little, since it is only one subgroup wide. `any_vote` is generated, with its loop written out.
fn anyone(condition: bool) -> bool {
    if member == 0u {
        votes[team_in_workgroup] = u32(condition);
    }
    return any_vote(workgroupUniformLoad(&votes));
}

fn if_alone(condition: bool) -> bool {
    return true;
}

// Joins each member's total with that of the member `apart` from it, if the team is that large.
fn paired(total: f32, apart: u32, kind: u32) -> f32 {
    let other = from_member(total, member ^ (apart % TEAM));
    let both = select(select(total + other, total * other, kind == 1u), max(total, other), kind == 2u);
    return select(total, both, apart < TEAM);
}

// Written out for teams of up to 32, since the software adapter would leave a loop rolled.
fn combined(own: f32, kind: u32) -> f32 {
    let of_eight = paired(paired(paired(own, 1u, kind), 2u, kind), 4u, kind);
    // A fused multiplication could round the members' totals apart, and all must branch alike.
    return from_member(paired(paired(of_eight, 8u, kind), 16u, kind), 0u);
}

fn team_reduce(own: vec4f, kind: u32) -> vec4f {
    return vec4(combined(own.x, kind), combined(own.y, kind), combined(own.z, kind), combined(own.w, kind));
}
