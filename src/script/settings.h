/*
 * settings.h
 *	  Following what a script does to the connection's settings.
 */
#ifndef MIGRATOR_SETTINGS_H
#define MIGRATOR_SETTINGS_H

#include "nodes/pg_list.h"

extern List *settings_capture(void);
extern void settings_restore(List *captured);
extern List *settings_changes(List *captured, List *earlier_changes);
extern void settings_apply(List *changes);
extern void settings_end_local(int nest_level);

#endif /* MIGRATOR_SETTINGS_H */
