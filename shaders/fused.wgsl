// Many rounds in one dispatch, with the host's decisions recorded as the function `decide`.
//
// The orders list the slots to serve, each with a flag for holding a start, and then offer new
// starts as pairs of a ticket and a source. A slot that falls vacant takes the next offer.

var<private> state: State;
var<private> command: Command;
var<private> outcome: Outcome;
// Whether the last round halved a step. If not, the next trial is likely to pass.
var<private> doubtful = true;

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
fn screen() {
    for (var trial = 0u; trial < run.halvings; trial++) {
        if !halve_if_failed(focused(values_only())) {
            return;
        }
        sync();
        retry(state.step);
        sync();
    }
}

fn play_round() {
    let evaluations = state.evaluations;
    if SCREENINGS > 0u && doubtful && evaluations > 0.0 {
        screen();
    }
    let value = values_and_gradients();
    if is_last_part() {
        decide(survey(value));
        doubtful = command.accept == 0.0 || state.evaluations > evaluations + 1.0;
        if outcome.status == 0.0 {
            turn(command);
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
    if !is_first_part() {
        live = cells[cell(TICKET)] >= 0.0;
    }
    // The ticket is kept as two whole floats, since its bits might be flushed as a denormal.
    var ticket = (u32(max(cells[cell(TICKET)], 0.0)) << 16u) | u32(cells[cell(TICKET + 1u)]);
    recall();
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
        for (var done = 0u; done < min(left, BURST) && outcome.status == 0.0; done++) {
            play_round();
        }
        if outcome.status > 0.0 {
            let record = run.outbox + draw_number(1u) * (1u + OUTCOME_WORDS + N);
            results[record] = ticket;
            write_outcome(record + 1u);
            retire(outcome.at_trial > 0.0, record + 1u + OUTCOME_WORDS);
            live = false;
            sync();
        }
    }

    remember();
    if keeps_scalars() {
        write_state();
        cells[cell(TICKET)] = select(-1.0, f32(ticket >> 16u), live);
        cells[cell(TICKET + 1u)] = f32(ticket & 0xffffu);
    }
    stamp(entry, select(0u, STILL_LIVE, live && is_last_part()));
}
