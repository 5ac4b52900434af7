// One round of the lockstep engine: carry out the host's order, evaluate, and report.
//
// An order's first word holds its flags and its slot. A command follows; or, for a slot that
// changes hands, where the new start comes from and where the old one's end goes.

// The values at the next few halvings of the step, in case the host rejects it. They save the host
// a round trip for each that it rejects too.
fn look_ahead(step: f32, at: u32) {
    var shorter = step;
    for (var halving = 0u; halving < run.halvings; halving++) {
        shorter *= 0.5;
        retry(shorter);
        sync();
        let value = focused(values_only());
        answer(at + 16u * halving, value.x);
        answer(at + 16u * halving + 8u, value.y);
    }
}

@compute @workgroup_size(WORKGROUP)
fn main(invocation: Invocation) {
    let entry = enter(invocation);
    if entry >= run.entries {
        return;
    }
    let order = word_of(entry, 0u, 1u + COMMAND_WORDS);
    let flags = orders[order];
    if (flags & (LIVE | RETIRE)) == 0u {
        return;
    }
    slot = flags >> SLOT_SHIFT;
    let result = word_of(entry, 0u, 1u + REPORT_WORDS + 2u * run.halvings);
    recall();
    if is_first_part() {
        if (flags & RETIRE) != 0u {
            retire((flags & AT_TRIAL) != 0u, run.outbox + orders[order + 16u] * N);
        }
        if (flags & LOAD) != 0u {
            begin(orders[order + 8u]);
        } else if (flags & LIVE) != 0u {
            let command = read_command(order + 8u);
            turn(command);
            if SCREENINGS > 0u {
                look_ahead(command.step, result + 8u * (1u + REPORT_WORDS));
            }
            move_to_trial(command);
        }
        sync();
    }
    if (flags & LIVE) != 0u {
        let value = values_and_gradients();
        if is_last_part() {
            write_report(result + 8u, survey(value));
        }
        remember();
    }
    stamp(result, 0u);
}
