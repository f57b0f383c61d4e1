/*
 * hooks.h
 *	  The server hooks that a run relies on.
 */
#ifndef MIGRATOR_HOOKS_H
#define MIGRATOR_HOOKS_H

extern void hooks_install(void);

#endif /* MIGRATOR_HOOKS_H */
