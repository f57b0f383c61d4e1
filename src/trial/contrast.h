/*
 * contrast.h
 *	  Saying how two definitions of an object differ.
 */
#ifndef MIGRATOR_CONTRAST_H
#define MIGRATOR_CONTRAST_H

extern char *contrast_definitions(const char *before, const char *after);

#endif /* MIGRATOR_CONTRAST_H */
