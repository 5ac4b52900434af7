// Values and gradients at the host's points.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup: vec3u, @builtin(local_invocation_index) index: u32) {
    slot = enter(workgroup.x, index);
    if slot >= run.entries {
        return;
    }
    for (var j = member; j < N; j += TEAM) {
        store(TRIAL + j, ordered(slot * N + j));
    }
    sync();
    let value = values_and_gradients();
    let record = run.outbox + slot * (2u + 2u * N);
    answer(record, value.x);
    answer(record + 1u, value.y);
    for (var j = member; j < N; j += TEAM) {
        results[record + 2u + j] = bitcast<u32>(load(G1 + j));
        results[record + 2u + N + j] = bitcast<u32>(load(G2 + j));
    }
    stamp(slot, 0u);
}
