/*
 * online.h
 *	  The settings for online forms and batches.
 */
#ifndef MIGRATOR_ONLINE_H
#define MIGRATOR_ONLINE_H

extern void online_install(void);

#endif /* MIGRATOR_ONLINE_H */
