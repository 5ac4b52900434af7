// For teams that need nothing from a subgroup.

struct Invocation {
    @builtin(local_invocation_index) index: u32,
}

fn join_team(invocation: Invocation) {}

fn is_whole_team() -> bool {
    return true;
}
