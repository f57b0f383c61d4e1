/*
 * watch.h
 *	  The event trigger that logs or refuses DDL from outside migrations.
 */
#ifndef MIGRATOR_WATCH_H
#define MIGRATOR_WATCH_H

#include "commands/event_trigger.h"

extern void watch_event(const EventTriggerData *event);

#endif /* MIGRATOR_WATCH_H */
