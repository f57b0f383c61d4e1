/*
 * table.h
 *	  Every command, in the order of the help.
 *
 * Whoever includes this defines COMMAND first, so it has no include guard.
 */
COMMAND(init)
COMMAND(new)
COMMAND(make)
COMMAND(make_undo)
COMMAND(dump)
COMMAND(redo)
COMMAND(checkout)
COMMAND(reset)
COMMAND(up)
COMMAND(rollback)
COMMAND(down)
COMMAND(script)
COMMAND(check)
COMMAND(lint)
COMMAND(rehearse)
COMMAND(test_down)
COMMAND(status)
COMMAND(plan)
COMMAND(log)
COMMAND(graph)
COMMAND(drift)
COMMAND(diff)
COMMAND(adopt)
COMMAND(baseline)
COMMAND(mark)
COMMAND(abandon)
COMMAND(forget)
COMMAND(describe)
