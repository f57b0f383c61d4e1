/*
 * sqitch.h
 *	  Sqitch's plan and scripts.
 */
#ifndef MIGRATOR_SQITCH_H
#define MIGRATOR_SQITCH_H

#include "source/formats/format.h"

extern bool sqitch_claims(const Folder *folder, SourceFile *file, const Format *format);
extern void sqitch_read(Folder *folder, SourceFile *file);

#endif /* MIGRATOR_SQITCH_H */
