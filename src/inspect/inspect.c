/*
 * inspect.c
 *	  Joining lint and the drift watch to every run.
 */
#include "postgres.h"

#include "inspect/inspect.h"
#include "inspect/lint/gate.h"
#include "inspect/settle.h"
#include "run/listener.h"

/* To be called when the library is loaded */
void
inspect_install(void)
{
	static const Listener listener = {.planned = gate_check_run,
									  .changing = settle_before_change,
									  .finished = settle_after_run};

	gate_define_settings();
	listener_add(&listener);
}
