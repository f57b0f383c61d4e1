/*
 * inspect.h
 *	  Joining lint and the drift watch to every run.
 */
#ifndef MIGRATOR_INSPECT_H
#define MIGRATOR_INSPECT_H

extern void inspect_install(void);

#endif /* MIGRATOR_INSPECT_H */
