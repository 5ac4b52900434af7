// Many rounds in one dispatch, with the host's decisions recorded as the function `decide`.
//
// The orders list the slots to serve, each with a flag for holding a start, and then offer new
// starts as pairs of a ticket and a source. A slot that falls vacant takes the next offer.

var<private> state: State;
var<private> command: Command;
var<private> outcome: Outcome;

// Slots change hands only after this many rounds. Neighbours wait while one does, so with long
// descents it pays to let several do it together. In a subgroup, a team that has finished would
// play on with its neighbours, so there it hands its end in at once.
const BURST = select(6u, 1u, SCALED || TEAM > 1u);

// The next number of a counter, the same for the whole team, if it `wants` one.
fn draw_number(counter: u32, wants: bool) -> u32 {
    var number = 0u;
    if wants && member == 0u {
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
fn screened_values(live: bool) -> vec2f {
    var value: vec2f;
    var left = select(0u, SCREENINGS, live && state.evaluations > 0.0);
    var goes_on = true;
    loop {
        if ENDS_AT_HEAD && !goes_on {
            break;
        }
        if SCREENINGS > 0u {
            retry(state.step);
            sync();
        }
        value = trial_values();
        let failed = SCREENINGS > 0u && left > 0u && halve_if_failed(value);
        left -= u32(failed);
        goes_on = false;
        if SCREENINGS > 0u {
            goes_on = anyone(failed);
        }
        continuing {
            break if !ENDS_AT_HEAD && !goes_on;
        }
    }
    return value;
}

// A vacant team that plays along changes only what its next start sets afresh.
fn play_round(live: bool) {
    let value = screened_values(live);
    complete_gradients();
    if is_last_part() {
        decide(survey(value));
        turn(command);
        if SCREENINGS == 0u {
            move_to_trial(command, live);
        }
        sync();
    }
}

fn play_burst(live: bool, rounds: u32) {
    var done = 0u;
    loop {
        if if_alone(outcome.status == 0.0) {
            play_round(live);
        }
        continuing {
            done++;
            break if BURST == 1u || done == rounds;
        }
    }
}

fn hand_in(ends: bool, ticket: u32) {
    let record = run.outbox + draw_number(1u, ends) * (1u + OUTCOME_WORDS + N);
    if ends {
        results[record] = ticket;
        write_outcome(record + 1u);
        // The last round has already moved to its trial point, if it accepted that.
        retire(false, record + 1u + OUTCOME_WORDS);
    }
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup: vec3u, invocation: Invocation) {
    if !enter(workgroup.x, invocation) {
        return;
    }
    let entry = min(place_in_round, run.entries - 1u);
    slot = orders[entry] >> 1u;
    var live = is_present() && (orders[entry] & 1u) != 0u;
    var may_draw = is_present() && is_first_part();
    recall();
    if !is_first_part() {
        live = load(TICKET) >= 0.0;
    }
    // The ticket is kept as two whole floats, since its bits might be flushed as a denormal.
    var ticket = (u32(max(load(TICKET), 0.0)) << 16u) | u32(load(TICKET + 1u));
    read_state();
    sync();

    for (var left = run_buffer.rounds; ; left -= min(left, BURST)) {
        let ends = live && outcome.status > 0.0;
        if left == run_buffer.rounds || anyone(ends) {
            hand_in(ends, ticket);
            live &= !ends;
            let draws = may_draw && !live && left > 0u;
            let offer = draw_number(0u, draws);
            if draws && offer < run.offers {
                ticket = orders[run.entries + 2u * offer];
                begin(orders[run.entries + 2u * offer + 1u]);
                state = State();
                outcome.status = 0.0;
                live = true;
            }
            may_draw &= live;
            sync();
            if !anyone(live) {
                break;
            }
        }
        if left == 0u {
            break;
        }
        play_burst(live, min(left, BURST));
    }

    sync();
    if keeps_scalars() {
        write_state();
        store(TICKET, select(-1.0, f32(ticket >> 16u), live));
        store(TICKET + 1u, f32(ticket & 0xffffu));
    }
    remember(is_present());
    stamp(entry, select(0u, STILL_LIVE, live && is_last_part()));
}
