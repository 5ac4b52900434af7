// One round of the lockstep engine: carry out the host's order, evaluate, and report.
//
// An order's first word holds its flags and its slot. A command follows; or, for a slot that
// changes hands, where the new start comes from and where the old one's end goes.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup: vec3u, @builtin(local_invocation_index) index: u32) {
    let entry = enter(workgroup.x, index);
    if entry >= run.entries {
        return;
    }
    let order = word_of(entry, 0u, 1u + COMMAND_WORDS);
    let flags = orders[order];
    if (flags & (LIVE | RETIRE)) == 0u {
        return;
    }
    slot = flags >> SLOT_SHIFT;
    recall();
    if is_first_part() {
        if (flags & RETIRE) != 0u {
            retire((flags & AT_TRIAL) != 0u, run.outbox + orders[order + 16u] * N);
        }
        if (flags & LOAD) != 0u {
            begin(orders[order + 8u]);
        } else if (flags & LIVE) != 0u {
            advance(read_command(order + 8u));
        }
        sync();
    }
    let result = word_of(entry, 0u, 1u + REPORT_WORDS);
    if (flags & LIVE) != 0u {
        let value = values_and_gradients();
        if is_last_part() {
            write_report(result + 8u, survey(value));
        }
        remember();
    }
    stamp(result, 0u);
}
