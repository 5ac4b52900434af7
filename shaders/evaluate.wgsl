// Objectives, outputs and any gradients at the host's points.

// A point's results: both objectives, its outputs, and then its gradients.
fn record_start() -> u32 {
    return run.outbox + slot * (2u + OUTPUTS + select(0u, 2u * N, GRADIENTS));
}

// A lane of a subgroup may ask past the end of a vector, and then ignores the answer.
fn parameter(i: u32) -> f32 {
    return ordered(run.inbox + slot * PARAMETERS + select(0u, i, i < PARAMETERS));
}

fn set_output(i: u32, value: f32) {
    if is_present() && i < OUTPUTS {
        results[record_start() + 2u + i] = bitcast<u32>(value);
    }
}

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
        let record = record_start();
        answer(record, value.x);
        answer(record + 1u, value.y);
        for (var j = member; j < N; j += stride(TEAM)) {
            if GRADIENTS && exists(j) {
                results[record + 2u + OUTPUTS + position(j)] = bitcast<u32>(load(G1 + j));
                results[record + 2u + OUTPUTS + N + position(j)] = bitcast<u32>(load(G2 + j));
            }
        }
    }
    stamp(slot, 0u);
}
