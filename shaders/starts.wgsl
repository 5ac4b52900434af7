// Puts a start into a slot, and takes its end out. `src/population/starts.rs` draws the same starts.

fn scramble(input: u32) -> u32 {
    var bits = (input ^ (input >> 16u)) * 0x7feb352du;
    bits = (bits ^ (bits >> 15u)) * 0x846ca68bu;
    return bits ^ (bits >> 16u);
}

// `source` is the start's index, or its row among the points that the host sent.
fn begin(source: u32) {
    let row = scramble(scramble(source ^ run.first_key) + run.second_key);
    for (var j = member; j < N; j += stride(TEAM)) {
        var x = 0.0;
        if run.drawn != 0u {
            let uniform_number = f32(scramble(row ^ scramble(run.second_key + position(j)))) * 2.3283064365386963e-10;
            x = start_low(j) + (start_high(j) - start_low(j)) * uniform_number;
        } else if exists(j) {
            x = ordered(run.inbox + source * N + position(j));
        }
        if BOUNDED {
            x = clamp(x, lower_bound(j), upper_bound(j));
            store(ROLE + j, 0.0);
        }
        if SCALED {
            store(PREVIOUS + j, 0.0);
        }
        store(X + j, x);
        store(TRIAL + j, x);
        store(P + j, 0.0);
    }
    memory = Memory();
}

fn retire(at_trial: bool, outbox: u32) {
    for (var j = member; j < N; j += stride(TEAM)) {
        if exists(j) {
            results[outbox + position(j)] = bitcast<u32>(select(load(X + j), load(TRIAL + j), at_trial));
        }
    }
}
