/*
 * settle.h
 *	  Bringing the expected schema up to date with a run, and with nothing else.
 */
#ifndef MIGRATOR_SETTLE_H
#define MIGRATOR_SETTLE_H

extern void settle_install(void);

#endif /* MIGRATOR_SETTLE_H */
