/*
 * outlived.h
 *	  Noticing a history whose tables are gone.
 */
#ifndef MIGRATOR_OUTLIVED_H
#define MIGRATOR_OUTLIVED_H

extern bool outlived_check(const char *ns);

#endif /* MIGRATOR_OUTLIVED_H */
