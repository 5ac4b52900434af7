// One round of the lockstep engine: carry out the host's order, evaluate, and report.
//
// An order's first word holds its flags and its slot. A command follows; or, for a slot that
// changes hands, where the new start comes from and where the old one's end goes.

// Whether the host is likely to reject a trial with these values, after `current`.
fn goes_uphill(value: vec2f, current: vec2f) -> bool {
    return !is_finite(value.x) || !is_finite(value.y) || any(value - current > abs(current) * 2e-6);
}

// Guesses where the host's halving will stop, makes that the trial point, and returns its values.
// The host gets the number of steps passed over and their values, and judges each for itself.
fn look_ahead(first_step: f32, most: u32, at: u32) -> vec2f {
    let current = vec2(load(VALUES), load(VALUES + 1u));
    var step = first_step;
    var passed = 0u;
    var value: vec2f;
    var goes_on = true;
    loop {
        if ENDS_AT_HEAD && !goes_on {
            break;
        }
        retry(step);
        sync();
        value = trial_values();
        let uphill = passed < most && goes_uphill(value, current);
        if uphill {
            answer(at + 16u * passed + 8u, value.x);
            answer(at + 16u * passed + 16u, value.y);
            step *= 0.5;
            passed++;
        }
        // A team that has stopped tries the same step again, while its neighbours go on.
        goes_on = anyone(uphill);
        continuing {
            break if !ENDS_AT_HEAD && !goes_on;
        }
    }
    answer(at, f32(passed));
    if IN_REGISTERS {
        store(STEP, step);
    }
    return value;
}

// Keeps a pair of values in the slot: those of the current point, or two words on of the trial.
fn keep_values(at: u32, values: vec2f) {
    if keeps_scalars() {
        store(at, values.x);
        store(at + 1u, values.y);
    }
}

// Carries out an order, up to the trial point. Returns the step to it.
fn obey(flags: u32, order: u32) -> f32 {
    if (flags & RETIRE) != 0u {
        retire((flags & AT_TRIAL) != 0u, run.outbox + orders[order + 16u] * N);
    }
    let moves = (flags & (LIVE | LOAD)) == LIVE;
    var command: Command;
    if (flags & LOAD) != 0u {
        begin(orders[order + 8u]);
    } else if moves {
        command = read_command(order + 8u);
        turn(command);
        if SCREENINGS > 0u && command.accept > 0.0 {
            keep_values(VALUES, vec2(load(VALUES + 2u), load(VALUES + 3u)));
        }
    }
    if SCREENINGS == 0u {
        move_to_trial(command, moves);
    }
    sync();
    return command.step;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup: vec3u, invocation: Invocation) {
    if !enter(workgroup.x, invocation) {
        return;
    }
    let entry = orders[run.roster + min(place_in_round, run.entries - 1u)];
    let order = word_of(entry, 0u, 1u + COMMAND_WORDS);
    let flags = select(0u, orders[order], is_present());
    slot = flags >> SLOT_SHIFT;
    let result = word_of(entry, 0u, 1u + REPORT_WORDS + min(SCREENINGS, 1u) + 2u * run.halvings);
    recall();
    // Of a trial point in registers only the step is kept, which spares a fifth of the slot's traffic.
    // A driver may round it otherwise than when it was evaluated, but only in the last place.
    if SCREENINGS > 0u && IN_REGISTERS {
        retry(load(STEP));
    }
    var step = 0.0;
    if is_first_part() {
        step = obey(flags, order);
    }
    let live = (flags & LIVE) != 0u;
    // The host reads no report of a vacant slot, and its registers are not kept.
    if if_alone(live) {
        var value: vec2f;
        if SCREENINGS > 0u {
            let most = select(0u, run.halvings, (flags & (LIVE | LOAD | EXACT)) == LIVE);
            value = look_ahead(step, most, result + 8u * (1u + REPORT_WORDS));
            keep_values(VALUES + 2u, value);
        } else {
            value = trial_values();
        }
        complete_gradients();
        if is_last_part() {
            write_report(result + 8u, survey(value));
        }
        remember(live);
    }
    stamp(result, 0u);
}
