// Many rounds in one dispatch, with the host's decisions recorded as the function `decide`.
//
// The orders list the slots to serve, each with a flag for holding a start, and then offer new
// starts as pairs of a ticket and a source. A slot that falls vacant takes the next offer.

var<private> state: State;
var<private> command: Command;
var<private> outcome: Outcome;

// Slots change hands only after this many rounds. Neighbours wait while one does, so with long
// descents it pays to let several do it together.
const BURST = select(6u, 1u, SCALED);

// The next number of a counter, the same for the whole team.
fn draw_number(counter: u32) -> u32 {
    var number = 0u;
    if member == 0u {
        number = atomicAdd(&counters[counter], 1u);
    }
    if TEAM == 1u {
        return number;
    }
    return u32(team_max(vec4(f32(number))).x);
}

// Halves the step for as long as the values alone reject it, which spares their gradients.
//
// Here and below a loop is tested at its end, since the software adapter always finishes a pass. It
// also goes on computing for lanes that have left, so a lane that leaves before its neighbours must
// change nothing in its last pass.
fn screened_values() -> vec2f {
    var value: vec2f;
    var left = select(0u, SCREENINGS, state.evaluations > 0.0);
    loop {
        if SCREENINGS > 0u {
            retry(state.step);
            sync();
        }
        value = trial_values();
        var failed = false;
        if SCREENINGS > 0u && left > 0u {
            failed = halve_if_failed(value);
        }
        left -= u32(failed);
        continuing {
            break if !failed;
        }
    }
    return value;
}

fn play_round() {
    let value = screened_values();
    complete_gradients();
    if is_last_part() {
        decide(survey(value));
        turn(command);
        if SCREENINGS == 0u {
            move_to_trial(command);
        }
        sync();
    }
}

@compute @workgroup_size(WORKGROUP)
fn main(invocation: Invocation) {
    let entry = enter(invocation);
    if entry >= run.entries {
        return;
    }
    slot = orders[entry] >> 1u;
    var live = (orders[entry] & 1u) != 0u;
    recall();
    if !is_first_part() {
        live = load(TICKET) >= 0.0;
    }
    // The ticket is kept as two whole floats, since its bits might be flushed as a denormal.
    var ticket = (u32(max(load(TICKET), 0.0)) << 16u) | u32(load(TICKET + 1u));
    read_state();
    sync();

    for (var left = run.rounds; left > 0u; left -= min(left, BURST)) {
        if !live {
            if !is_first_part() {
                break;
            }
            let offer = draw_number(0u);
            if offer >= run.offers {
                break;
            }
            ticket = orders[run.entries + 2u * offer];
            begin(orders[run.entries + 2u * offer + 1u]);
            state = State();
            live = true;
            sync();
        }
        outcome.status = 0.0;
        var done = 0u;
        loop {
            if outcome.status == 0.0 {
                play_round();
            }
            continuing {
                done++;
                break if BURST == 1u || done == min(left, BURST);
            }
        }
        if outcome.status > 0.0 {
            let record = run.outbox + draw_number(1u) * (1u + OUTCOME_WORDS + N);
            results[record] = ticket;
            write_outcome(record + 1u);
            // The last round has already moved to its trial point, if it accepted that.
            retire(false, record + 1u + OUTCOME_WORDS);
            live = false;
            sync();
        }
    }

    sync();
    if keeps_scalars() {
        write_state();
        store(TICKET, select(-1.0, f32(ticket >> 16u), live));
        store(TICKET + 1u, f32(ticket & 0xffffu));
    }
    remember();
    stamp(entry, select(0u, STILL_LIVE, live && is_last_part()));
}
