// Values and gradients at the host's points.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup: vec3u, invocation: Invocation) {
    if !enter(workgroup.x, invocation) {
        return;
    }
    slot = min(place_in_round, run.entries - 1u);
    if is_first_part() {
        for (var j = member; j < N; j += stride(TEAM)) {
            if exists(j) {
                store(TRIAL + j, ordered(slot * N + position(j)));
            }
        }
    }
    sync();
    let value = trial_values();
    complete_gradients();
    if is_last_part() && is_present() {
        let record = run.outbox + slot * (2u + 2u * N);
        answer(record, value.x);
        answer(record + 1u, value.y);
        for (var j = member; j < N; j += stride(TEAM)) {
            if exists(j) {
                results[record + 2u + position(j)] = bitcast<u32>(load(G1 + j));
                results[record + 2u + N + position(j)] = bitcast<u32>(load(G2 + j));
            }
        }
    }
    stamp(slot, 0u);
}
